# Proposes a plan from sample files.
find_package(nlohmann_json 3.10 REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(ibeet_draft STATIC ${sources})
target_link_libraries(ibeet_draft PUBLIC ibeet_input ibeet_plan PRIVATE nlohmann_json::nlohmann_json)
