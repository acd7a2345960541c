// The section of a die for round bar: x is the radius, y the axis. The billet presses on y = thickness.
DefineConstant[
  diameter = 220, thickness = 50, billet_diameter = 172, bore_diameter = 30, fillet_radius = 3,
  bearing_length = 10, backer_opening = 110, size = 5, fillet_size = 0.5
];
symmetry = 1;

a = bore_diameter / 2; f = fillet_radius; top = thickness;
If (f <= 0 || f >= bearing_length || bearing_length >= thickness)
  Error("0 < fillet_radius < bearing_length < thickness must hold");
EndIf
If (a <= 0 || a + f >= billet_diameter / 2 || 2 * a >= backer_opening || Max(backer_opening, billet_diameter) >= diameter)
  Error("the bore must fit inside backer_opening and billet_diameter, and both inside diameter");
EndIf

Point(1) = {a, 0, 0, 2 * fillet_size}; Point(2) = {backer_opening / 2, 0, 0, size};
Point(3) = {diameter / 2, 0, 0, size}; Point(4) = {diameter / 2, top, 0, size};
Point(5) = {billet_diameter / 2, top, 0, size}; Point(6) = {a + f, top, 0, fillet_size};
Point(7) = {a + f, top - f, 0}; Point(8) = {a, top - f, 0, fillet_size};
Point(9) = {a, top - bearing_length, 0, 2 * fillet_size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6};
Circle(6) = {6, 7, 8}; Line(7) = {8, 9}; Line(8) = {9, 1};
Curve Loop(1) = {1:8}; Plane Surface(1) = {1};

Physical Surface("die") = {1};
Physical Curve("exit") = {1}; Physical Curve("back") = {2}; Physical Curve("rim") = {3}; Physical Curve("seal") = {4};
Physical Curve("face") = {5}; Physical Curve("fillet") = {6}; Physical Curve("bearing") = {7};
Physical Curve("relief") = {8};
