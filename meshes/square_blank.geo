// A quarter of a square blank. Elements are coarser within `core` of the centre, which stays flat under the punch.
DefineConstant[width = 200, size = 2.5, core = 30];
symmetry = 4;

a = width / 2;
Point(1) = {0, 0, 0}; Point(2) = {a, 0, 0}; Point(3) = {a, a, 0}; Point(4) = {0, a, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Surface("blank") = {1}; Physical Curve("edge") = {2, 3};

Field[1] = MathEval; Field[1].F = Sprintf("%g * min(2.5, 1 + max(%g - max(x, y), 0) / (3 * %g))", size, core, size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;
