"""Whether counts agree within their errors, how well they fix each flow, and which of them to suspect.

The statistics describe the counts, and give no flow to any agent. `assessment` is the way in. Through
`scipy_calls`, it imports the modules that need scipy only when there are counts to test.
"""
