"""The Lessons tab. A lesson asks the learner to predict what a change of settings will do.

A lesson's *stops* are named settings, such as "b = 0". The question is asked at the first stop, and
the last stop shows the answer.
"""
