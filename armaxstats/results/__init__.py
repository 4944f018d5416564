"""The results classes, put together from the mixins of the packages below this one."""
