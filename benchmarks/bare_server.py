"""The baseline of `live`: a bare FastAPI WebSocket that sends a given message at 50 Hz, with the time in it."""

import asyncio
import json
import sys
import time

import uvicorn
from fastapi import FastAPI, WebSocket, WebSocketDisconnect

app, message = FastAPI(), json.loads(sys.argv[2])


@app.websocket("/poses/ws")
async def poses(socket: WebSocket) -> None:
    await socket.accept()
    due = (time.time() * 50 // 1 + 1) / 50
    try:
        while True:
            await asyncio.sleep(due - time.time())
            await socket.send_text(json.dumps(message | {"time": due}))
            due += 0.02
    except WebSocketDisconnect:
        pass


uvicorn.run(app, port=int(sys.argv[1]), log_level="error", ws_per_message_deflate=False)
