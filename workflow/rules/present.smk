# Tables and figures are quick, so they stay on the machine that runs Snakemake. Each depends on
# a ticket that is named by its content, and so runs again exactly when its settings change.
rule aggregate:
    input:
        ticket=table_ticket,
        receipts=table_receipts,
    output:
        table=report(
            "results/tables/{study}.csv",
            caption=str(CAPTIONS / "table.rst"),
            category="{study}",
            labels={"Result": "table of all fits"},
        ),
        summary=report(
            "results/tables/{study}_summary.csv",
            caption=str(CAPTIONS / "summary.rst"),
            category="{study}",
            labels={"Result": "summary over rounds"},
        ),
        provenance="results/provenance/{study}.json",
    log:
        "results/logs/aggregate-{study}.log",
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "aggregate: {wildcards.study}"
    shell:
        '"$FOCKFIT_PYTHON" "$FOCKFIT_SCRIPTS"/aggregate.py {input.ticket:q} >{log:q} 2>&1'


rule plot:
    input:
        ticket=figure_ticket,
        table=figure_table,
    output:
        png=report(
            "results/figures/{figure}.png",
            caption=str(CAPTIONS / "figure.rst"),
            category=figure_study,
            labels={"Result": "figure {figure}"},
        ),
        pdf="results/figures/{figure}.pdf",
    log:
        "results/logs/plot-{figure}.log",
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "plot: {wildcards.figure}"
    shell:
        '"$FOCKFIT_PYTHON" "$FOCKFIT_SCRIPTS"/plot.py {input.ticket:q} >{log:q} 2>&1'


# `snakemake NAME` builds one study.
for study in STUDIES:

    rule:
        name:
            study
        input:
            PLAN.targets(study),
