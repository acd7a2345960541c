# For `--software-deployment-method conda`: the system libraries that gmsh's wheel needs.
# The stages themselves run in the Python that runs Snakemake.
channels:
  - conda-forge
dependencies:
  - libglu
  - xorg-libxcursor
  - xorg-libxft
  - xorg-libxinerama
