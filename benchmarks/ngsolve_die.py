"""The solve of cold_solve.py in a tuned NGSolve, as a process of its own. solver.py times it.

It has second-order elements, two threads, compiled forms, and conjugate gradients to 1e-5. The preconditioner is
symmetric Gauss-Seidel, with a sparse Cholesky solve on the vertices. Its elements are straight, and it recovers
no stresses.
"""

import sys
from pathlib import Path

import netgen.meshing
import ngsolve as ng
import numpy as np

YOUNG, POISSON, EXPANSION = 180e3, 0.3, 12.4e-6
SHEAR, LAME = YOUNG / 2 / (1 + POISSON), YOUNG * POISSON / (1 + POISSON) / (1 - 2 * POISSON)


class TwoLevels(ng.BaseMatrix):
    def __init__(self, matrix, space, vertices):
        super().__init__()
        is_coarse = ng.BitArray(space.ndof)
        is_coarse.Clear()
        for start in range(0, space.ndof, space.ndof // (len(space.components) if space.type != "h1ho" else 1)):
            is_coarse[start : start + vertices] = True
        self.matrix, self.smoother = matrix, matrix.CreateSmoother(space.FreeDofs())
        self.coarse = matrix.Inverse(is_coarse & space.FreeDofs(), inverse="sparsecholesky")
        self.residual = matrix.CreateColVector()

    def Mult(self, load, guess):
        guess[:] = 0.0
        self.smoother.Smooth(guess, load)
        self.residual.data = load - self.matrix * guess
        guess.data += self.coarse * self.residual
        self.smoother.SmoothBack(guess, load)

    def Shape(self):
        return self.matrix.shape

    def CreateVector(self, column):
        return self.matrix.CreateVector(column)


def solved(space, left, right):
    form, load, field = ng.BilinearForm(left).Assemble(), ng.LinearForm(right).Assemble(), ng.GridFunction(space)
    preconditioner = TwoLevels(form.mat, space, space.mesh.nv)
    field.vec.data = ng.krylovspace.CGSolver(form.mat, preconditioner, tol=1e-5, maxiter=200) * load.vec
    return field


def main(path):
    arrays, raw = dict(np.load(path)), netgen.meshing.Mesh(dim=3)
    raw.AddPoints(arrays.pop("points"))
    tetrahedra = arrays.pop("tetrahedra")[:, [0, 2, 1, 3]]  # Netgen numbers them the other way round
    raw.AddElements(
        dim=3, index=raw.AddRegion("steel", dim=3), data=np.ascontiguousarray(tetrahedra, dtype=np.int32), base=0
    )
    for name, triangles in arrays.items():
        raw.AddElements(dim=2, index=raw.AddRegion(name, dim=2), data=triangles.astype(np.int32), base=0)
    mesh, hot, cool = ng.Mesh(raw), ng.ds("face|bearing"), ng.ds("rim|back")

    space = ng.H1(mesh, order=2)
    u, v = space.TnT()
    conduction = (28 * ng.grad(u) * ng.grad(v)).Compile() * ng.dx + 11 * u * v * hot + 0.5 * u * v * cool
    warming = solved(space, conduction, 11 * 30 * v * hot - 0.5 * 20 * v * cool)

    space = ng.VectorH1(mesh, order=2, dirichletx="x0", dirichlety="y0", dirichletz="back")
    u, v = space.TnT()
    energy = 2 * SHEAR * ng.InnerProduct(ng.Sym(ng.grad(u)), ng.Sym(ng.grad(v))) + LAME * ng.div(u) * ng.div(v)
    swelling = ((3 * LAME + 2 * SHEAR) * EXPANSION * warming * ng.div(v)).Compile() * ng.dx
    moved = solved(space, energy.Compile() * ng.dx, swelling - 250 * v * ng.specialcf.normal(3) * ng.ds("face"))
    Path("ngsolve.txt").write_text(str(np.abs(moved.vec.FV().NumPy().reshape(3, -1)[:, : mesh.nv]).max()))


if __name__ == "__main__":
    ng.SetNumThreads(2)
    with ng.TaskManager():
        main(sys.argv[1])
