# It needs no libpqxx, and the rewriter has it too.
add_library(ibeet_agreement OBJECT agreement.cpp)
target_include_directories(ibeet_agreement PUBLIC ..)
target_link_libraries(ibeet_agreement PUBLIC ibeet_unconnected ibeet_plan)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/agreement\\.cpp$")
add_library(ibeet_declare STATIC ${sources} $<TARGET_OBJECTS:ibeet_agreement>)
target_include_directories(ibeet_declare PUBLIC ..)
target_link_libraries(ibeet_declare PUBLIC ibeet_client ibeet_plan)
