if(TARGET lyap AND TARGET lyapd)
  lyap_add_python_tests(900)
endif()
