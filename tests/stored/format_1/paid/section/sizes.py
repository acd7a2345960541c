WIDTH = 20


def modulus(depth):
    return WIDTH * depth**2 / 6
