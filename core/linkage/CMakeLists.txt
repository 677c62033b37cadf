# What the command and the extension must agree on to link patients. It needs no cryptography, ICU or PostgreSQL.
add_library(ibeet_linkage STATIC linker.cpp recipe.cpp)
target_include_directories(ibeet_linkage PUBLIC ..)
