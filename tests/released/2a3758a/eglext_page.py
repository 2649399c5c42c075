# ruff: noqa: I001  (The order of the imports matters, and is as the page had it.)
from compositor import eglext as e  # Before EGL: see "One libwayland" in plugin.md.
import os

os.environ["PYOPENGL_PLATFORM"] = "egl"
from OpenGL import EGL, GLES3 as GL

dpy = EGL.eglGetPlatformDisplay(0x31DD, None, None)  # EGL_PLATFORM_SURFACELESS_MESA
EGL.eglInitialize(dpy, None, None)
version = (EGL.EGLint * 3)(EGL.EGL_CONTEXT_MAJOR_VERSION, 3, EGL.EGL_NONE)
EGL.eglMakeCurrent(dpy, None, None, EGL.eglCreateContext(dpy, None, None, version))

buffer = e.allocate_client_buffer(dpy, "NV12", 2, 2)
buffer.write(1, bytes([10, 200]))
chroma = {e.EGL_NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG: 1, e.EGL_NATIVE_BUFFER_PLANE_OFFSET_IMG: 1}
image = e.eglCreateImageKHR(dpy, None, e.EGL_NATIVE_BUFFER_ANDROID, buffer, chroma)

GL.glBindTexture(GL.GL_TEXTURE_2D, texture := GL.glGenTextures(1))
e.glEGLImageTargetTexture2DOES(GL.GL_TEXTURE_2D, image)
GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
GL.glFramebufferTexture2D(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, texture, 0)
pixel = bytes(GL.glReadPixels(0, 0, 1, 1, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE))
print(list(pixel[:2]), image.transfer)  # [10, 200] copy
e.eglDestroyImageKHR(dpy, image)
