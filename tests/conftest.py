import hypothesis

import polycp.stages.run

hypothesis.settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
hypothesis.settings.load_profile("quick")
polycp.stages.run.STRICT = True
