// Half the section of a round bar: x is the radius, y the axis, and y = 0 the middle of its length.
DefineConstant[diameter = 7, length = 15, size = 0.5];
symmetry = 2;

If (diameter <= 0 || length <= 0)
  Error("diameter and length must be positive");
EndIf

Point(1) = {0, 0, 0, size}; Point(2) = {diameter / 2, 0, 0, size};
Point(3) = {diameter / 2, length / 2, 0, size}; Point(4) = {0, length / 2, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};

Physical Surface("specimen") = {1};
Physical Curve("middle") = {1}; Physical Curve("side") = {2}; Physical Curve("end") = {3};
