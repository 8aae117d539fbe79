# One rule for each stage, from simulate and load to intervals and fit_rates. A job is a batch of tasks.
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
        wildcard_constraints:
            batch="[0-9a-f]+",
        conda:
            ENVIRONMENT
        threads: stage.threads
        resources:
            mem_mb=stage.mem_mb,
            runtime=stage.runtime,
            attempt=stage.attempt,
        params:
            script=script(stage.name),
            ticket=stage.ticket,
            work=stage.work,
            on_threads=stage.on_threads,
        message:
            "{rule}: {params.work}{params.on_threads}"
        shell:
            "{params.script} {params.ticket} {resources.attempt}"


# With --delete-all-output, the files of the cache are outputs too.
for number, files in enumerate(PLAN.cached().values()):

    rule:
        name:
            f".cache-{number}"
        output:
            files,
