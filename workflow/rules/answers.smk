rule reliability:
    input:
        last_round,
        wiring.mesh,
        wiring.pieces,
        wiring.fits,
    output:
        wiring.work("{folder}/reliability.npz"),
    log:
        wiring.log("reliability/{folder}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("reliability"),
        runtime=wiring.minutes("reliability"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("reliability {log:q} {output:q}")


rule weakest_link:
    input:
        last_round,
    output:
        wiring.work("{folder}/weakest_link.npz"),
    log:
        wiring.log("weakest_link/{folder}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("weakest_link"),
        runtime=wiring.minutes("weakest_link"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("weakest_link {log:q} {output:q}")


rule mesh_error:
    input:
        wiring.work("{folder}/reliability.npz"),
    output:
        wiring.work("{folder}/mesh_error.npz"),
    log:
        wiring.log("mesh_error/{folder}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("mesh_error"),
        runtime=wiring.minutes("mesh_error"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("mesh_error {log:q} {output:q}")


rule curves:
    input:
        last_round,
        wiring.fits,
    output:
        wiring.work("{folder}/curves.npz"),
    log:
        wiring.log("curves/{folder}.log"),
    threads: 1
    resources:
        mem_mb=wiring.memory("curves"),
        runtime=wiring.minutes("curves"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        wiring.command("curves {log:q} {output:q}")


rule report:
    input:
        wiring.results,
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
        wiring.command("report {log:q} {output.summary:q}")
