file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ibeet_declare STATIC ${sources})
target_include_directories(ibeet_declare PUBLIC ..)
target_link_libraries(ibeet_declare PUBLIC ibeet_client ibeet_plan)
