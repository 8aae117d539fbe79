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
  - h5py>=3.11
  - matplotlib>=3.8.4
  - numpy>=2.4.5
  - openpyxl>=3.1
  - pandas>=2.3.3
  - psutil>=5.9.4
  - pydantic>=2.11
  - pyyaml>=6.0.3
  - qutip>=5.1
  - rich>=13.7
  - scipy>=1.15
  - scs>=3.2.5
  - threadpoolctl>=3.5
  - pip
  - pip:
      - qics>=1.1.1
      - snakemake[reports]>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
