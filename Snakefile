# snakemake --cores N [--configfile STUDY] [--config out=DIR]
# There is no `configfile:` directive, since Snakemake would merge the die into every other study.


include: "workflow/rules/common.smk"


rule all:
    input:
        wiring.out("summary.json"),
        wiring.out("report.html"),


include: "workflow/rules/steps.smk"
include: "workflow/rules/enrichment.smk"
include: "workflow/rules/report.smk"
