from mechrel.study.fields import Section as FitChoice
