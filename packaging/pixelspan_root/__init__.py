"""The root service: the few things that the page may have done as root, on a packaged install.

Whoever holds the token can send any request and write any file in the service's folder, so neither is trusted.
"""
