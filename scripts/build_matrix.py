"""Build a batch of matrices. Usage: build_matrix.py TICKET"""

from fockfit.studies.worker import main

main("build_matrix")
