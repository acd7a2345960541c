// One quarter of a holed plate, with no element sizes.
Point(1) = {0, 0, 0}; Point(2) = {5, 0, 0}; Point(3) = {50, 0, 0}; Point(4) = {50, 50, 0}; Point(5) = {0, 50, 0}; Point(6) = {0, 5, 0};
Line(1) = {2, 3}; Line(2) = {3, 4}; Line(3) = {4, 5}; Line(4) = {5, 6}; Circle(5) = {6, 1, 2};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Physical Curve("y0") = {1}; Physical Curve("right") = {2}; Physical Curve("top") = {3}; Physical Curve("x0") = {4}; Physical Surface("plate") = {1};
