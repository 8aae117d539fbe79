"""Build a batch of matrices. Usage: build_matrix.py TICKET ATTEMPT"""

from fockfit.studies.jobs.worker import main

main("build_matrix")
