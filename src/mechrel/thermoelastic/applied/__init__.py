"""What is applied to a part: loads, supports and heat conditions. Each kind gives the solver its own terms."""
