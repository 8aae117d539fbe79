# One rule per stage: simulate, load, build_matrix, solve and intervals. A job is a batch of tasks.
# Its ticket lists their files, which are named by their settings; its output is their receipt.
for stage in STAGES:

    rule:
        name:
            stage.name
        input:
            stage.after,
        output:
            stage.receipt,
        log:
            stage.log,
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=stage.mem_mb,
            runtime=stage.runtime,
        params:
            script=f"{stage.name}.py",
            ticket=stage.ticket,
            work=stage.work,
        message:
            "{rule}: {params.work}"
        shell:
            '"$FOCKFIT_PYTHON" "$FOCKFIT_SCRIPTS"/{params.script} {params.ticket:q} >{log:q} 2>&1'
