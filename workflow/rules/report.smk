rule report:
    message:
        "Write the summary, the samples, the fields and the report"
    input:
        needs_of_report,
    output:
        summary=wiring.out("summary.json"),
        page=wiring.out("report.html"),
    log:
        wiring.log("report.log"),
    localrule: True
    threads: 1
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("mechrel.stages.publish {log:q} {output.summary:q}")
