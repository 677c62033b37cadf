# What needs no server, so that libibeet-plan can have it too.
set(row_sources file_rows.cpp plan.cpp repeat_guard.cpp)
add_library(ibeet_rows STATIC ${row_sources})
target_link_libraries(ibeet_rows PUBLIC ibeet_input ibeet_linkage ibeet_plan)

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(REMOVE_ITEM sources ${row_sources})
add_library(ibeet_load STATIC ${sources})
target_link_libraries(ibeet_load PUBLIC ibeet_client ibeet_declare ibeet_rows)
