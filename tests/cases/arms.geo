// A bar with a line across its middle, to hold it by.
h = 5;
Point(1) = {-20, 0, 0, h}; Point(2) = {0, 0, 0, h}; Point(3) = {20, 0, 0, h};
Point(4) = {20, 5, 0, h}; Point(5) = {0, 5, 0, h}; Point(6) = {-20, 5, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1}; Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Curve("middle") = {7}; Physical Curve("left") = {6}; Physical Curve("right") = {3}; Physical Curve("base") = {1, 2};
Physical Surface("arms") = {1, 2};
