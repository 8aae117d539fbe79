# Tables and figures are quick, so they stay on the machine that runs Snakemake. The ticket of each
# is new exactly when the output no longer matches the config.
rule aggregate:
    input:
        ticket=asked("table_order"),
        receipts=asked("table_receipts"),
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
        receipt=presentation_path("aggregate", "{study}"),
    log:
        log_path("aggregate", "{study}"),
    wildcard_constraints:
        study=one_of(STUDIES),
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        script=script("aggregate"),
    message:
        "aggregate: {wildcards.study}"
    shell:
        "{params.script} {input.ticket}"


require_own_paths(rules.aggregate.output.table)


rule plot:
    input:
        ticket=asked("figure_order"),
        table=asked("figure_table"),
    output:
        png=report(
            "results/figures/{figure}.png",
            caption=str(CAPTIONS / "figure.rst"),
            category=asked("figure_study"),
            labels={"Result": "figure {figure}"},
        ),
        pdf="results/figures/{figure}.pdf",
        receipt=presentation_path("plot", "{figure}"),
    log:
        log_path("plot", "{figure}"),
    wildcard_constraints:
        figure=one_of(PLAN.figures),
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        script=script("plot"),
        caption=asked("figure_caption"),
    message:
        "plot: {wildcards.figure}"
    shell:
        "{params.script} {input.ticket}"


# A fit that fails is a row of its table. This rule then fails the run, once the figures are drawn.
rule require_fits:
    input:
        study_outputs,
    output:
        presentation_path("require_fits", "{study}"),
    log:
        log_path("require_fits", "{study}"),
    wildcard_constraints:
        study=one_of(STUDIES),
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    params:
        script=script("require_fits"),
        ticket=asked("table_ticket"),
    message:
        "require_fits: {wildcards.study}"
    shell:
        "{params.script} {params.ticket}"


# `snakemake NAME` builds one study, and `snakemake -R NAME` computes it afresh.
for study in STUDIES:

    rule:
        name:
            study
        input:
            PLAN.targets(study),
