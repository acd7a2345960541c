// A strip that lies along the x axis.
DefineConstant[h = 5];
Point(1) = {0, -5, 0, h}; Point(2) = {40, -5, 0, h}; Point(3) = {40, 5, 0, h}; Point(4) = {0, 5, 0, h}; Point(5) = {0, 0, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Physical Curve("left") = {4, 5}; Physical Curve("right") = {2}; Physical Point("pin") = {5}; Physical Surface("strip") = {1};
