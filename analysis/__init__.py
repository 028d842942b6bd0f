"""Questions asked of a drive: its vehicle model, and verdicts on manoeuvres and sensors."""
