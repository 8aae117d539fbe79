"""What the rules in workflow/rules ask of the library, and what it must know of Snakemake's run."""
