# The parts of the extension that need no PostgreSQL header.
ibeet_add_gtest(extension_test GLOBS *.cpp LIBRARIES ibeet_glue)
