rule reliability:
    input:
        last_round,
        wiring.mesh,
        wiring.pieces,
        wiring.fits,
    output:
        WORK + "{folder}/reliability.npz",
    log:
        LOGS + "reliability/{folder}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("reliability"),
        runtime=wiring.minutes("reliability"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " reliability {log:q} {output[0]:q}"


rule weakest_link:
    input:
        last_round,
    output:
        WORK + "{folder}/weakest_link.npz",
    log:
        LOGS + "weakest_link/{folder}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("weakest_link"),
        runtime=wiring.minutes("weakest_link"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " weakest_link {log:q} {output[0]:q}"


rule mesh_error:
    input:
        WORK + "{folder}/reliability.npz",
    output:
        WORK + "{folder}/mesh_error.npz",
    log:
        LOGS + "mesh_error/{folder}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("mesh_error"),
        runtime=wiring.minutes("mesh_error"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " mesh_error {log:q} {output[0]:q}"


rule curves:
    input:
        last_round,
        wiring.fits,
    output:
        WORK + "{folder}/curves.npz",
    log:
        LOGS + "curves/{folder}.log",
    threads: 1
    resources:
        mem_mb=wiring.memory("curves"),
        runtime=wiring.minutes("curves"),
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " curves {log:q} {output[0]:q}"


rule report:
    input:
        wiring.results,
    output:
        OUT + "summary.json",
        OUT + "report.html",
    log:
        LOGS + "report.log",
    localrule: True
    threads: 1
    conda:
        "../envs/mechrel.yaml"
    shell:
        STAGE + " report {log:q} {output[0]:q}"
