# conda env create -f environment.yml && conda activate fockfit && pip install --no-deps -e .
name: fockfit
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - click>=8.1
  - cvxpy>=1.6
  - defusedxml>=0.7
  - h5py>=3.10
  - matplotlib>=3.8
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - psutil>=5.9
  - pydantic>=2.7
  - pyyaml>=6.0
  - qutip>=5.1
  - rich>=13.7
  - scipy>=1.13
  - scs>=3.2
  - threadpoolctl>=3.5
  - pip
  - pip:
      - qics>=1.1
      - snakemake[reports]>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
