// A quarter of a flat extrusion die with a filleted slot. The billet presses on z = thickness.
SetFactory("OpenCASCADE");
DefineConstant[
  diameter = 220, thickness = 50, billet_diameter = 172,
  slot_width = 60, slot_height = 14, fillet_radius = 4, bearing_length = 10,
  backer_opening = 110,  // diameter of the unsupported part of the back
  size = 16, fillet_size = 1.2
];
symmetry = 4;

a = slot_width / 2; b = slot_height / 2; f = fillet_radius;
If (f <= 0 || f >= a || f >= b)
  Error("fillet_radius must lie between 0 and half the slot's smaller side");
EndIf
If (Hypot(a, b) >= Min(backer_opening, billet_diameter) / 2 || Max(backer_opening, billet_diameter) >= diameter)
  Error("the slot must fit inside backer_opening and billet_diameter, and both inside diameter");
EndIf
If (bearing_length <= 0 || bearing_length >= thickness)
  Error("bearing_length must lie between 0 and thickness");
EndIf

// The slot's cutter, in two lengths so that the bearing is a face of its own.
Point(1) = {0, 0, 0}; Point(2) = {a, 0, 0}; Point(3) = {a, b - f, 0};
Point(4) = {a - f, b - f, 0}; Point(5) = {a - f, b, 0}; Point(6) = {0, b, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Circle(3) = {3, 4, 5}; Line(4) = {5, 6}; Line(5) = {6, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Delete { Point{4}; }
relief_length = thickness - bearing_length;
lower[] = Extrude {0, 0, relief_length} { Surface{1}; };
upper[] = Extrude {0, 0, bearing_length} { Surface{lower[0]}; };
Cylinder(10) = {0, 0, 0, 0, 0, thickness, diameter / 2, Pi / 2};
BooleanDifference(11) = { Volume{10}; Delete; }{ Volume{lower[1], upper[1]}; Delete; };
Circle(1001) = {0, 0, 0, backer_opening / 2, 0, Pi / 2};
Circle(1002) = {0, 0, thickness, billet_diameter / 2, 0, Pi / 2};
BooleanFragments { Volume{11}; Delete; }{ Curve{1001, 1002}; Delete; }

e = 1e-3 * f; R = diameter; top = thickness;
wall[] = Surface In BoundingBox{-e, -e, -e, a + e, b + e, top + e};
relief[] = Surface In BoundingBox{-e, -e, -e, a + e, b + e, relief_length + e};
bearing[] = wall[]; bearing[] -= relief[];
fillet[] = Surface In BoundingBox{a - f - e, b - f - e, -e, a + e, b + e, top + e};
face[] = Surface In BoundingBox{-e, -e, top - e, billet_diameter / 2 + e, billet_diameter / 2 + e, top + e};
seal[] = Surface In BoundingBox{-e, -e, top - e, R, R, top + e}; seal[] -= face[];
exit[] = Surface In BoundingBox{-e, -e, -e, backer_opening / 2 + e, backer_opening / 2 + e, e};
back[] = Surface In BoundingBox{-e, -e, -e, R, R, e}; back[] -= exit[];
x0[] = Surface In BoundingBox{-e, -e, -e, e, R, top + e};
y0[] = Surface In BoundingBox{-e, -e, -e, R, e, top + e};
rim[] = Surface{:}; rim[] -= {wall[], face[], seal[], exit[], back[], x0[], y0[]};

Physical Volume("die") = Volume{:};
Physical Surface("face") = face[]; Physical Surface("seal") = seal[];
Physical Surface("bearing") = bearing[]; Physical Surface("relief") = relief[]; Physical Surface("fillet") = fillet[];
Physical Surface("exit") = exit[]; Physical Surface("back") = back[]; Physical Surface("rim") = rim[];
Physical Surface("x0") = x0[]; Physical Surface("y0") = y0[];

// Finest where the fillet meets the exit side, which bending puts in tension.
hot[] = Curve In BoundingBox{a - f - e, b - f - e, -e, a + e, b + e, e};
Field[1] = Distance; Field[1].CurvesList = {hot[]};
Field[2] = Distance; Field[2].SurfacesList = {fillet[]}; Field[2].Sampling = 40;
Field[3] = MathEval; Field[3].F = Sprintf("min(%g + 0.3 * F1, %g + 0.5 * F2)", fillet_size, 2.5 * fillet_size);
Background Field = 3;
Mesh.MeshSizeMax = size; Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;
