"""Stress tensors: invariants, ranges over a cycle, and fields of them on a mesh."""
