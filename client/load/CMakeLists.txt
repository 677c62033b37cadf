file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ibeet_load STATIC ${sources})
target_link_libraries(ibeet_load PUBLIC ibeet_client ibeet_declare ibeet_input ibeet_linkage ibeet_plan)
