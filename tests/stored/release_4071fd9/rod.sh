#!/bin/sh
# A rod's stress. Each run is counted in the file that CALLS names.
printf x >> "$CALLS"
awk '{print "stress =", $1 / $2, "force =", $1}' rod.txt
