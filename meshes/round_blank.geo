// A quarter of a round blank. Elements are coarser within `core` of the centre, which stays flat under the punch.
DefineConstant[diameter = 180, size = 2.5, core = 30];
symmetry = 4;

a = diameter / 2;
Point(1) = {0, 0, 0}; Point(2) = {a, 0, 0}; Point(3) = {0, a, 0};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
Physical Surface("blank") = {1}; Physical Curve("edge") = {2};

Field[1] = MathEval; Field[1].F = Sprintf("%g * min(2.5, 1 + max(%g - sqrt(x^2 + y^2), 0) / (3 * %g))", size, core, size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;
