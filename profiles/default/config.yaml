# Snakemake always applies this profile, and it wins over --profile: set nothing here that the
# cluster's profile sets.
keep-going: true # a failed job leaves the other studies to finish
rerun-incomplete: true # a killed run resumes
show-failed-logs: true
scheduler: greedy
