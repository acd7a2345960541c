// An L, whose inner corner has the radius f.
DefineConstant[h = 2.5, f = 0];
Point(1) = {0, 0, 0, h}; Point(2) = {30, 0, 0, h}; Point(3) = {30, 10, 0, h}; Point(6) = {10, 30, 0, h}; Point(7) = {0, 30, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(6) = {6, 7}; Line(7) = {7, 1};
If (f > 0)
  Point(4) = {10 + f, 10, 0, f / 10}; Point(5) = {10, 10 + f, 0, f / 10}; Point(8) = {10 + f, 10 + f, 0};
  Line(3) = {3, 4}; Circle(4) = {4, 8, 5}; Line(5) = {5, 6}; Curve Loop(1) = {1:7};
Else
  Point(4) = {10, 10, 0, h}; Line(3) = {3, 4}; Line(5) = {4, 6}; Curve Loop(1) = {1, 2, 3, 5, 6, 7};
EndIf
Plane Surface(1) = {1};
Physical Curve("tip") = {2}; Physical Curve("top") = {6}; Physical Point("pin") = {7}; Physical Surface("bracket") = {1};
