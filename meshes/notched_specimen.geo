// Half the section of a round bar with a semicircular groove: x is the radius, y the axis, y = 0 the groove's middle.
DefineConstant[diameter = 12, length = 60, notch_radius = 1, size = 1.2, notch_size = 0.08];
symmetry = 2;

R = diameter / 2; f = notch_radius;
If (f <= 0 || f >= R || f >= length / 2)
  Error("notch_radius must lie between 0 and half of both diameter and length");
EndIf

Point(1) = {0, 0, 0, size}; Point(2) = {R - f, 0, 0, notch_size}; Point(3) = {R, 0, 0};
Point(4) = {R, f, 0, 2 * notch_size}; Point(5) = {R, length / 2, 0, size}; Point(6) = {0, length / 2, 0, size};
Line(1) = {1, 2}; Circle(2) = {2, 3, 4}; Line(3) = {4, 5}; Line(4) = {5, 6}; Line(5) = {6, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};

Physical Surface("specimen") = {1}; Physical Point("root") = {2};
Physical Curve("middle") = {1}; Physical Curve("notch") = {2}; Physical Curve("side") = {3}; Physical Curve("end") = {4};
