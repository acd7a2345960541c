// Half of a round insert in its ring, as an axisymmetric section. The two touch, each with its own nodes.
DefineConstant[bore_diameter = 20, insert_diameter = 50, ring_diameter = 130, height = 30, loaded_height = 16, size = 2];
symmetry = 2;

a = bore_diameter / 2; b = insert_diameter / 2; c = ring_diameter / 2; h = height / 2;
If (a <= 0 || a >= b || b >= c || loaded_height <= 0 || loaded_height >= height)
  Error("the three diameters must rise, and loaded_height must lie between 0 and height");
EndIf

Point(1) = {a, 0, 0, size / 2}; Point(2) = {b, 0, 0, size}; Point(3) = {b, h, 0, size / 2};
Point(4) = {a, h, 0, size / 2}; Point(5) = {a, loaded_height / 2, 0, size / 2};
Point(6) = {b, 0, 0, size}; Point(7) = {c, 0, 0, 3 * size}; Point(8) = {c, h, 0, 3 * size};
Point(9) = {b, h, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Line(6) = {6, 7}; Line(7) = {7, 8}; Line(8) = {8, 9}; Line(9) = {9, 6};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Curve Loop(2) = {6:9}; Plane Surface(2) = {2};

Physical Surface("insert") = {1}; Physical Surface("ring") = {2};
Physical Curve("bore") = {4, 5}; Physical Curve("loaded") = {5}; Physical Curve("insert_outside") = {2};
Physical Curve("ring_bore") = {9}; Physical Curve("rim") = {7}; Physical Curve("middle") = {1, 6};
