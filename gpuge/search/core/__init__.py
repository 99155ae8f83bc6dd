"""What every engine shares: the generation loop, the context, stopping, the incumbent and the bridge to HiGHS."""
