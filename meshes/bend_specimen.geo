// A quarter of a four-point bend bar: x runs along it from the middle, y across it, and z = 0 is the tension side.
DefineConstant[length = 45, width = 4, height = 3, outer_span = 40, inner_span = 20, size = 0.75];
symmetry = 4;

If (inner_span <= 0 || inner_span >= outer_span || outer_span >= length || width <= 0 || height <= 0)
  Error("0 < inner_span < outer_span < length must hold, and width and height must be positive");
EndIf

Point(1) = {0, 0, 0, size}; Point(2) = {outer_span / 2, 0, 0, size}; Point(3) = {length / 2, 0, 0, size};
Point(4) = {length / 2, 0, height, size}; Point(5) = {inner_span / 2, 0, height, size}; Point(6) = {0, 0, height, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
bar[] = Extrude {0, width / 2, 0} { Surface{1}; };

e = 1e-3 * height;
Physical Volume("specimen") = {bar[1]};
Physical Surface("y0") = {1}; Physical Surface("x0") = {bar[7]};
Physical Surface("tension") = {bar[2], bar[3]}; Physical Surface("side") = {bar[0]};
Physical Curve("support") = Curve In BoundingBox{outer_span / 2 - e, -e, -e, outer_span / 2 + e, width, e};
Physical Curve("roller") = Curve In BoundingBox{inner_span / 2 - e, -e, height - e, inner_span / 2 + e, width, height + e};
