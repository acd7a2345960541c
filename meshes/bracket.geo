// The outline of a cast bracket: an arm that rises from a foot through two fillets. y = 0 is the foot's underside.
DefineConstant[foot_length = 140, foot_height = 25, arm_width = 30, arm_length = 90, fillet_radius = 10, size = 8];
symmetry = 1;

a = arm_width / 2; b = foot_length / 2; f = fillet_radius; h = foot_height; top = h + arm_length;
If (f <= 0 || a + f >= b || f >= arm_length)
  Error("fillet_radius must be positive, and fit on both the foot and the arm");
EndIf

Point(1) = {-b, 0, 0, size}; Point(2) = {b, 0, 0, size}; Point(3) = {b, h, 0, size};
Point(4) = {a + f, h, 0, f / 4}; Point(5) = {a + f, h + f, 0}; Point(6) = {a, h + f, 0, f / 4};
Point(7) = {a, top, 0, size}; Point(8) = {-a, top, 0, size};
Point(9) = {-a, h + f, 0, f / 4}; Point(10) = {-a - f, h + f, 0}; Point(11) = {-a - f, h, 0, f / 4};
Point(12) = {-b, h, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Circle(4) = {4, 5, 6}; Line(5) = {6, 7};
Line(6) = {7, 8}; Line(7) = {8, 9}; Circle(8) = {9, 10, 11}; Line(9) = {11, 12}; Line(10) = {12, 1};
Curve Loop(1) = {1:10}; Plane Surface(1) = {1};

Physical Surface("bracket") = {1};
Physical Curve("foot") = {1}; Physical Curve("fillets") = {4, 8}; Physical Curve("tip") = {6};
