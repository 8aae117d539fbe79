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
            ticket=stage.ticket,
            work=stage.work,
        message:
            "{rule}: {params.work}"
        shell:
            "{PYTHON:q} {SCRIPTS:q}/{rule}.py {params.ticket:q} >{log:q} 2>&1"
