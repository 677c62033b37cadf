file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ibeet_owners STATIC ${sources})
target_include_directories(ibeet_owners PRIVATE ../../core)
target_link_libraries(ibeet_owners PUBLIC ibeet_client ibeet_declare ibeet_input ibeet_plan)
